"""What this checkout offers to programs, as far as that shows without running a fleet."""

import argparse
import configparser
import dataclasses
import inspect
import pkgutil
import re
import runpy
import sys
from unittest import mock
from xml.etree import ElementTree

from paths import ROOT

CAMERA = "roboalloc_ros.examples.camera"
PUBLIC_MODULES = ("roboalloc_ros", "roboalloc_ros.solver", "roboalloc_ros.model.file")
PUBLIC_NAMES = {
    "roboalloc_ros.model.evaluation": ("timeline", "Timeline", "Run", "Step"),
    f"{CAMERA}.aim": ("Aim",),
    f"{CAMERA}.finder": ("find_spot", "main"),
    f"{CAMERA}.robot": ("SIDE", "frame", "main"),
}
PROFILES = "roboalloc_ros/nodes/*.xml"
FILES = (
    "config/*",
    "launch/*.py",
    "scripts/*",
    "roboalloc_ros/examples/camera/*.yaml",
    "roboalloc_ros/nodes/middleware.py",
)


def messages():
    """Each line of each msg and srv file, less comments. Any other change alters a type's hash."""
    found = {}
    for path in (*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")):
        lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
        found[path.name] = [" ".join(words) for words in lines if words]
    return found


def python():
    names = {module: pkgutil.resolve_name(module).__all__ for module in PUBLIC_MODULES}
    paths = [f"{module}:{name}" for module, some in (names | PUBLIC_NAMES).items() for name in some]
    return {path: _python_object(pkgutil.resolve_name(path)) for path in paths}


def commands():
    from roboalloc_ros.cli.main import main

    found = {"roboalloc": _arguments(_parser_of(lambda: main([])))}
    for verb in found["roboalloc"]["verbs"]:
        # The command sets up only the verb that is asked for.
        parser = _parser_of(lambda verb=verb: main([verb]))
        found["roboalloc"]["verbs"][verb] = _arguments(parser)["verbs"][verb]
    return found


def camera_commands():
    return {"robot": _arguments(_parser_of(pkgutil.resolve_name(f"{CAMERA}.robot:main")))}


def launch_arguments():
    """Each file is run against a recorder, since ROS's `launch` does not come with pip."""
    found = {}
    for path in ROOT.glob("launch/*.launch.py"):
        recorder = mock.MagicMock()
        stand_ins = {"launch": recorder, "launch.actions": recorder, "ament_index_python": recorder}
        with mock.patch.dict(sys.modules, stand_ins):
            sys.modules.pop("roboalloc_ros.launching.descriptions", None)
            runpy.run_path(str(path))["generate_launch_description"]()
        calls = recorder.DeclareLaunchArgument.call_args_list
        found[path.name] = launch_file({c.args[0]: c.kwargs.get("default_value") for c in calls})
    return found


def launch_file(defaults):
    """`defaults` has the default of each argument, or None."""
    given = {name: text for name, text in defaults.items() if text is not None}
    return {
        "arguments": dict.fromkeys(defaults, True),
        "defaults": {name: text.removeprefix(f"{ROOT.resolve()}/") for name, text in given.items()},
        "required": [name for name in defaults if name not in given],
    }


def file_keys():
    from roboalloc_ros.model.file import schema

    return dict.fromkeys(_keys_in(schema(), ""), True)


def files():
    paths = (path for pattern in FILES for path in ROOT.glob(pattern))
    return {str(path.relative_to(ROOT)): True for path in paths}


def xml_profiles():
    return {
        str(path.relative_to(ROOT)): dict(_settings_in(ElementTree.parse(path).getroot(), ""))
        for path in ROOT.glob(PROFILES)
    }


def plugins():
    """The names by which a shell, ros2, rqt and SROS2 know roboalloc's parts."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        group: {line.partition("=")[0].strip(): True for line in lines.strip().splitlines()}
        for group, lines in setup["options.entry_points"].items()
    }
    classes = ElementTree.parse(ROOT / "plugin.xml").iter("class")
    enclaves = ElementTree.parse(ROOT / "config/sros2_policy.xml").iter("enclave")
    found["rqt"] = {each.get("name"): each.get("type") for each in classes}
    found["enclaves"] = {each.get("path"): True for each in enclaves}
    return found


PARTS = (messages, commands, launch_arguments, file_keys, files, xml_profiles, plugins)
PARTS_WITH_ROS = (python, camera_commands)


def _python_object(thing):
    if inspect.isclass(thing):
        return _class(thing)
    if isinstance(thing, tuple):
        return {item: position for position, item in enumerate(thing)}
    return _signature(thing) if callable(thing) else thing


def _class(kind):
    members = {}
    for owner in reversed(kind.__mro__):
        for name, member in vars(owner).items() if _is_ours(owner) else ():
            if not name.startswith("_") or name in ("__call__", "__enter__", "__exit__"):
                members[name] = _signature(member) if inspect.isfunction(member) else {}
    if dataclasses.is_dataclass(kind):
        members.update({field.name: {} for field in dataclasses.fields(kind)})
    found = {"members": members, "bases": {base.__name__: True for base in kind.__mro__[1:-1]}}
    # An exception with no constructor of its own has no signature to read.
    if not issubclass(kind, Exception) or "__init__" in vars(kind):
        found["call"] = _signature(kind)
    return found


def _is_ours(kind):
    return kind.__module__.startswith("roboalloc_ros")


def _signature(function):
    found, required = {}, []
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        ways = found[each.name] = {}
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            ways["position"] = position
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            ways["by name"] = True
        if dataclasses.is_dataclass(each.default):
            ways["default"] = dataclasses.asdict(each.default)
        elif each.default is not each.empty:
            # A function's address differs in every process.
            ways["default"] = re.sub(" at 0x[0-9a-f]+", "", repr(each.default))
        elif ways:
            required.append(each.name)
    return {"arguments": found, "required": required}


def _parser_of(main):
    """The parser that `main` builds. It is stopped just before it parses."""
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse_args:
        try:
            main()
        except SystemExit:
            return parse_args.call_args.args[0]
    raise AssertionError(f"{main} parses no arguments")


def _arguments(parser):
    found = {"arguments": {}, "required": [], "verbs": {}}
    positions = (f"word {number}" for number in range(1, 100))
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found["verbs"] = {verb: _arguments(each) for verb, each in action.choices.items()}
        elif not isinstance(action, argparse._HelpAction):
            for name in action.option_strings or [next(positions)]:
                found["arguments"][name] = {
                    "values": action.nargs,
                    "default": str(action.default),
                    "choices": dict.fromkeys(action.choices or (), True),
                }
                if action.required and action.nargs != "*":
                    found["required"].append(name)
    return found


def _keys_in(schema, place):
    for key, inner in schema.get("properties", {}).items():
        yield f"{place}.{key}"
        yield from _keys_in(inner, f"{place}.{key}")
    yield from (f"{place}={word}" for word in schema.get("enum", ()))
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from _keys_in(inner, place)


def _settings_in(element, place):
    for child in element:
        name = child.tag.rpartition("}")[2]
        if profile := child.get("profile_name"):
            name += f"[{profile}]"
        if len(child):
            yield from _settings_in(child, f"{place}/{name}")
        else:
            yield f"{place}/{name}", (child.text or "").strip()
