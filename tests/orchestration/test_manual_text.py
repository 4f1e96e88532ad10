"""What can be checked of the manual without running it. test_manual.py runs its examples."""

import ast
import re
import tomllib
from importlib import import_module
from urllib.parse import unquote

import pytest
import typer

from assets.settings import STUDIES, Settings
from assets.settings.operation import ScheduleSettings
from orchestration import manual
from orchestration.cli import app
from tests.manual import PAGES, REPOSITORY, WRITTEN, blocks, commands
from tests.support import srm

DOCS = REPOSITORY / "docs"
DEPENDENCIES = {
    "dagster": "dagster._cli:cli",
    "dagster-daemon": "dagster._daemon.cli:cli",
    "dagster-webserver": "dagster_webserver.cli:dagster_webserver",
    "dask scheduler": "distributed.cli.dask_scheduler:main",
    "dask worker": "distributed.cli.dask_worker:main",
}
OTHER_PROGRAMS = {"cd", "dg", "export", "source", "ssh"}


def shell_commands():
    scripts = [block.code for block in blocks("sh")]
    scripts += [line.split(maxsplit=5)[5] for b in blocks("cron") for line in b.code.splitlines()]
    return [words for script in scripts for words in commands(script)]


def test_generated_pages_are_current():
    written, current = manual.written(DOCS), manual.pages()
    assert [p for p in written | current if written.get(p) != current.get(p)] == [], "make docs"


def test_generating_deletes_only_generated_pages_whose_subject_has_gone(tmp_path):
    (tmp_path / "gone.md").write_text(manual.GENERATED)
    (tmp_path / "own.md").write_text("# Own")
    manual.write(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"own.md", "reference"}


def test_links_lead_to_a_file_and_a_heading():
    broken = []
    for page in PAGES.values():
        for link in page.links:
            file, _, anchor = unquote(link).partition("#")
            target = (page.path.parent / file).resolve() if file else page.path
            if not target.exists() or (anchor and anchor not in PAGES[target].anchors):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_index_links_every_page_or_the_index_of_its_folder_does():
    def linked(index):
        return {(index.parent / link.partition("#")[0]).resolve() for link in PAGES[index].links}

    listed = linked(DOCS / "README.md") | {DOCS / "README.md"}
    for index in [path for path in listed if path.name == "README.md"]:
        listed |= {path for path in linked(index) if path.parent == index.parent}
    assert [
        p.name for path, p in PAGES.items() if DOCS in path.parents and path not in listed
    ] == []


def test_source_files_name_only_pages_that_exist():
    folders = ("srm_core", "warehouse", "assets", "orchestration", "benchmarks", "tests")
    texts = (p.read_text(encoding="utf-8") for f in folders for p in (REPOSITORY / f).rglob("*.py"))
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/]+\.md", text)}
    assert named
    assert [name for name in named if not (REPOSITORY / name).exists()] == []


@pytest.mark.parametrize("study", STUDIES)
def test_a_studys_page_opens_with_the_question_that_the_readmes_give(study):
    opening = PAGES[DOCS / f"methods/{study}.md"].text.split("\n\n")[1]
    assert re.fullmatch(r"\*\*.+\?\*\*", opening)
    for readme in (REPOSITORY / "README.md", DOCS / "README.md"):
        [row] = (row for row in PAGES[readme].text.splitlines() if row.startswith(f"| [`{study}`]"))
        assert row.endswith(f"| {opening.strip('*')} |")


def test_every_block_has_a_language_that_the_tests_know():
    known = {"sh", "cron", "sql", "python", "toml", "yaml", "csv", "text"}
    assert [block.place for block in blocks() if block.language not in known] == []


def test_scripts_are_split_as_a_shell_would():
    script = 'a "b\n# c" \\\n  d  # e\'s\nf && g &\n'
    assert list(commands(script)) == [["a", "b\n# c", "d"], ["f"], ["g"]]


def test_the_commands_of_srm_parse_and_the_other_programs_are_known():
    root = typer.main.get_command(app)
    for program, *arguments in shell_commands():
        if program.rpartition("/")[2] == "srm":
            root.commands[arguments[0]].make_context(arguments[0], arguments[1:])
        else:
            assert program in {"make", *OTHER_PROGRAMS, *(name.split()[0] for name in DEPENDENCIES)}


def test_commands_and_options_within_sentences_exist():
    root = typer.main.get_command(app)
    for span in (span for page in WRITTEN for span in page.spans):
        if mention := re.fullmatch(r"srm ([a-z]+)([^&]*)", span):
            known = {flag for p in root.commands[mention[1]].params for flag in p.opts}
            assert set(re.findall(r"--[a-z-]+", mention[2])) <= known, span
            assert set(re.findall(r"run --study ([a-z_]+)", span)) <= set(STUDIES), span


def test_make_has_the_targets_and_benchmarks_that_are_named():
    targets = re.findall(r"(?m)^([a-z-]+):", (REPOSITORY / "Makefile").read_text())
    lines = [*map(" ".join, shell_commands()), *(span for page in WRITTEN for span in page.spans)]
    for line in lines:
        if mention := re.match(r'make ([a-z-]+)(?: ONLY="?([a-z_ ]+))?', line):
            assert mention[1] in targets, line
            for name in (mention[2] or "").split():
                assert (REPOSITORY / f"benchmarks/{name}.py").exists(), line


def test_settings_and_the_times_of_cron_are_valid():
    for block in blocks("toml"):
        assert Settings.model_validate(tomllib.loads(block.code)).model_fields_set, block.place
    for line in (line for block in blocks("cron") for line in block.code.splitlines()):
        ScheduleSettings(cron=" ".join(line.split()[:5]))


def test_python_blocks_parse():
    for block in blocks("python"):
        assert ast.parse(block.code, block.place).body


def test_example_files_are_read(tmp_path):
    for block in blocks("csv"):
        (tmp_path / "example.csv").write_text(block.code, encoding="utf-8")
        outcome = srm("inspect", tmp_path / "example.csv", "--format", "csv", "--project", tmp_path)
        assert (outcome.status, outcome.err) == (0, ""), block.place
        assert len(outcome.out.splitlines()) == len(block.code.splitlines()), block.place


@pytest.mark.slow
@pytest.mark.parametrize("program", DEPENDENCIES)
def test_dagster_and_dask_have_the_commands_and_options_that_are_shown(program):
    module, _, name = DEPENDENCIES[program].partition(":")
    start = program.split()
    shown = [words[len(start) :] for words in shell_commands() if words[: len(start)] == start]
    assert shown
    for arguments in shown:
        command = getattr(import_module(module), name)
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        known = {flag for parameter in command.params for flag in parameter.opts}
        assert {word for word in arguments if word.startswith("-")} <= known


@pytest.mark.slow
def test_the_example_of_dagster_yaml_is_valid(tmp_path, monkeypatch):
    from dagster._core.instance.config import dagster_instance_config

    [block] = blocks("yaml")
    (tmp_path / "dagster.yaml").write_text(block.code, encoding="utf-8")
    monkeypatch.setenv("DAGSTER_POSTGRES_URL", "unused")
    config, _ = dagster_instance_config(str(tmp_path))
    assert "postgres" in config["storage"]
