"""The `[watch]` section."""

from assets.options import KeysOf
from assets.study import Study
from srm_core.watch.options import WatchOptions
from warehouse.options import Section


class WatchSettings(KeysOf[WatchOptions], Section):
    """The study `watch`: the thresholds from which an institution needs a look."""


STUDY = Study(section=WatchSettings, on_by_default=True)
