"""Where the workflow's own files are: in a checkout, or inside the installed package."""

from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]  # the folder that holds both packages
IS_CHECKOUT = not (SOURCE / "aotd_paper/project").exists()
PROJECT = SOURCE.parent if IS_CHECKOUT else SOURCE / "aotd_paper/project"


def config_file(name: str) -> Path:
    """The user's file of this name, or else the project's, as `quick` or `config/quick.yaml`."""
    places = Path(name), PROJECT / name, PROJECT / f"config/{name}.yaml"
    return next(filter(Path.is_file, places), Path(name))


def is_config(name: str) -> bool:
    return config_file(name).suffix.lower() in (".yaml", ".yml", ".json")
