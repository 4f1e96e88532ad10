"""Everything that `srm.toml` can set. Every setting has a default."""

from typing import Literal, get_args

from assets.settings.capital import CapitalSettings
from assets.settings.challengers import ChallengersSettings
from assets.settings.common_shock import CommonShockSettings
from assets.settings.dynamic import DynamicSettings
from assets.settings.entropy import EntropySettings
from assets.settings.intervals import IntervalsSettings
from assets.settings.method import (
    BucketSettings,
    EstimationSettings,
    GridSettings,
    IndexSettings,
    SimulationSettings,
)
from assets.settings.networks import NetworksSettings
from assets.settings.operation import (
    CheckSettings,
    ComputeSettings,
    RetentionSettings,
    ScheduleSettings,
)
from assets.settings.quantile_covar import QuantileCovarSettings
from assets.settings.risk_ratios import RiskRatiosSettings
from assets.settings.sensitivity import SensitivitySettings
from assets.settings.validation import ValidationSettings
from warehouse.fetch.settings import FetchSettings
from warehouse.intake.settings import InputSettings
from warehouse.options import Section

StudyName = Literal[
    "exact",
    "intervals",
    "sensitivity",
    "risk_ratios",
    "quantile_covar",
    "dynamic",
    "common_shock",
    "entropy",
    "challengers",
    "validation",
    "networks",
    "capital",
]
STUDIES: tuple[str, ...] = get_args(StudyName)


class Settings(Section):
    """The project."""

    studies: tuple[StudyName, ...] = ("exact", "validation")
    """The studies that `srm run` runs beside the main job."""
    simulated: bool = False
    """Label the data as simulated, in the warehouse, the terminal and the report."""

    input: InputSettings = InputSettings()
    fetch: FetchSettings = FetchSettings()
    index: IndexSettings = IndexSettings()
    grid: GridSettings = GridSettings()
    estimation: EstimationSettings = EstimationSettings()
    simulation: SimulationSettings = SimulationSettings()
    buckets: BucketSettings = BucketSettings()

    compute: ComputeSettings = ComputeSettings()
    checks: CheckSettings = CheckSettings()
    retention: RetentionSettings = RetentionSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    validation: ValidationSettings = ValidationSettings()
    capital: CapitalSettings = CapitalSettings()
    intervals: IntervalsSettings = IntervalsSettings()
    sensitivity: SensitivitySettings = SensitivitySettings()
    risk_ratios: RiskRatiosSettings = RiskRatiosSettings()
    quantile_covar: QuantileCovarSettings = QuantileCovarSettings()
    dynamic: DynamicSettings = DynamicSettings()
    networks: NetworksSettings = NetworksSettings()
    common_shock: CommonShockSettings = CommonShockSettings()
    entropy: EntropySettings = EntropySettings()
    challengers: ChallengersSettings = ChallengersSettings()
