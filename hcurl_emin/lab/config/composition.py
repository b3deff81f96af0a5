"""Hydra's composition of the config, for the command line and for Python alike."""

import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcurl_emin.components import SHORTHANDS
from hcurl_emin.lab.config import overrides
from hcurl_emin.lab.config.keys import TARGET, UnknownKey, parts_of, put
from hcurl_emin.lab.config.resources import CONFIGS
from hcurl_emin.lab.config.schema import Config, register_schema
from hcurl_emin.lab.config.targets import dotted_name, is_factory
from hcurl_emin.validation import SettingError, choose

FACTORIES = ("problem", "solver")
COMPONENT_GROUPS = {f"solver/{kind}": names for kind, names in SHORTHANDS.items()}
GROUPS = ("mesh", *FACTORIES, "experiment", *COMPONENT_GROUPS)
KEYS = [*(field.name for field in fields(Config)), "experiment"]


def prepare_hydra() -> None:
    """Register the schema, and the resolvers that name a sweep's own folder."""
    register_schema()
    token = uuid.uuid4().hex
    OmegaConf.register_new_resolver("sweep_token", lambda: token, replace=True)
    OmegaConf.register_new_resolver(
        "expand_user", lambda path: str(Path(path).expanduser()), replace=True
    )


def check_key(key: str) -> None:
    """Raise UnknownKey for a key that no problem and no solver can have."""
    top = key.split(".")[0]
    if "/" in top and key not in GROUPS:
        raise UnknownKey(key, GROUPS)
    if key not in (*KEYS, *GROUPS) and top not in FACTORIES:
        raise UnknownKey(key, KEYS + [f"solver.{kind}" for kind in SHORTHANDS])


def check_choice(group: str, name: str, config_dir: Path | None = None) -> None:
    """Raise a SettingError, which lists the group's configs, if it has none of this name."""
    folders = [folder / group for folder in (CONFIGS, config_dir) if folder]
    files = sorted(path.stem for folder in folders for path in folder.glob("*.yaml"))
    choose(group, name, dict.fromkeys([*COMPONENT_GROUPS.get(group, ()), *files]))


def composed(texts: Sequence[str]) -> DictConfig:
    """Compose the config for these overrides, with Hydra's own node."""
    register_schema()
    with _own_hydra(), initialize_config_dir(str(CONFIGS), version_base=None):
        return compose("config", list(texts), return_hydra_config=True)


def job_config(from_hydra: DictConfig, texts: Iterable[str]) -> dict[str, Any]:
    """Turn the config of a job that Hydra runs into plain values.

    Hydra lets `solver.smoother.degree=2` wipe out `solver.smoother=chebyshev`, and takes the dot
    in a region's name for a step down. So the keys below an argument are set anew.
    """
    config: Any = OmegaConf.to_container(from_hydra, resolve=True)
    config |= {group: overrides.restored(config[group]) for group in FACTORIES}
    given = {text: overrides.parsed(text) for text in texts}
    deep = {
        text: path
        for text, override in given.items()
        if len(path := overrides.path_of(override)) > 2 and path[0] in FACTORIES
        if not override.is_delete()
    }
    if deep:
        base = compose("config", [text for text in given if text not in deep])
        for group, argument, *_ in deep.values():
            config[group].pop(argument, None)
            if argument in base[group]:
                config[group][argument] = overrides.restored(_resolved(base[group][argument]))
        for text, (group, *below) in deep.items():
            value = given[text].value()
            if "${" in text:
                value = _resolved(OmegaConf.select(from_hydra, given[text].key_or_group))
            put(config[group], below, overrides.restored(value))
    return config


class Composer:
    """Makes configs from Python's settings, and composes each choice of groups only once.

    Parameters
    ----------
    config_dir : path, optional
        A folder with more configs, as Hydra's `--config-dir` takes it.
    """

    def __init__(self, config_dir: str | Path | None = None) -> None:
        self._folder = Path(config_dir).expanduser().resolve() if config_dir else None
        self._composed: dict[tuple[str, ...], DictConfig] = {}

    def groups(self, choices: Mapping[str, str]) -> DictConfig:
        """Compose the config for these choices of groups, with Hydra's own node."""
        texts = tuple(f"{group}={name}" for group, name in choices.items())
        if texts not in self._composed:
            for group, name in choices.items():
                check_choice(group, name, self._folder)
            search = [f"hydra.searchpath=[{overrides.quoted(f'file://{self._folder}')}]"]
            self._composed[texts] = composed([*texts, *(search if self._folder else [])])
        return self._composed[texts]

    def __call__(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
        """Return the config, and the names of its problem and its solver."""
        for key in settings:
            check_key(key)
        chosen = {k: v for k, v in settings.items() if k in GROUPS and k != "mesh"}
        functions = {k: v for k, v in chosen.items() if k in FACTORIES and is_factory(v)}
        whole = self.groups({k: v for k, v in chosen.items() if v and k not in functions})
        top = OmegaConf.masked_copy(whole, [str(key) for key in whole if key != "hydra"])
        for key, value in settings.items():
            if "." not in key and key not in chosen and (key != "results_dir" or value is not None):
                try:
                    OmegaConf.update(top, key, _plain(value), merge=False)
                except OmegaConfBaseException as error:
                    raise SettingError(f"{key}: {str(error).splitlines()[0]}.") from None
        config: Any = OmegaConf.to_container(top)
        if settings.get("results_dir", "") is None:
            config["results_dir"] = None
        choices = dict(whole.hydra.runtime.choices)
        for group, function in functions.items():
            config[group], choices[group] = {TARGET: function}, dotted_name(function)
        for key in sorted(settings, key=lambda key: len(parts_of(key))):
            group, *path = parts_of(key)
            if path:
                put(config[group], path, _plain(settings[key]))
        return config, choices


def is_axis(values: Any) -> bool:
    """Say whether a value lists several, as an axis of a sweep does."""
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if is_axis(value):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _resolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node


@contextmanager
def _own_hydra() -> Iterator[None]:
    """The caller may be a Hydra application itself, and gets its state back."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers
