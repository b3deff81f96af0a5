"""Hydra's composition of the config, for the command line and for Python alike."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from hcurl_emin.lab.config.components import UnknownKey
from hcurl_emin.lab.config.resources import CONFIGS
from hcurl_emin.lab.config.schema import Config, register_schema
from hcurl_emin.validation import choose

GROUPS = ("mesh", "problem", "solver", "experiment")
KEYS = [*(field.name for field in fields(Config)), "experiment"]


def prepare_hydra() -> None:
    register_schema()
    token = uuid.uuid4().hex
    OmegaConf.register_new_resolver("sweep_token", lambda: token, replace=True)


def check_key(key: str) -> None:
    top = key.split(".")[0]
    if top not in KEYS or (top != key and top not in ("problem", "solver")):
        raise UnknownKey(key, KEYS)


def check_choice(group: str, name: str) -> None:
    choose(
        group, name, dict.fromkeys(sorted(path.stem for path in (CONFIGS / group).glob("*.yaml")))
    )


def composed(overrides: Sequence[str]) -> DictConfig:
    """The config, with Hydra's own node."""
    register_schema()
    with _own_hydra(), initialize_config_dir(str(CONFIGS), version_base=None):
        return compose("config", list(overrides), return_hydra_config=True)


@contextmanager
def _own_hydra() -> Iterator[None]:
    """The caller may be a Hydra application itself, and gets its state back."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers
