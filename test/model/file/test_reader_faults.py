"""A wrong file gets one message, with the file, the line, the cause and a remedy."""

import random
import re

import pytest
from problem_texts import CLEAN, EVERY_KEY, changed

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import dumps, encoding, load, loads
from roboalloc_ros.model.validation import MAX_ALGORITHMS

FAULTS = [
    ("0.004", "0,5", 6, "write 0.5"),
    ("fog: 0.001", "fog: 0,5 ms", 10, "write 0.5 ms"),
    ("60000", "60,000", 9, "60.000 or 60000"),
    ("60000", "60 Mb", 9, "algorithms.kamera_süd.input: .*60 MB for bytes"),
    ("0.009", "-9 ms", 10, "runtime.robot: '-9 ms' is negative"),
    ("60000", ".inf", 9, "not finite"),
    ("60000", "[1]", 9, "found a list; write a size"),
    ("12500000", "0", 6, "links.0.bandwidth: 0 is too small"),
    ("robot: 0.009", "robot:0.009", 10, "write 'robot: 0.009'"),
    ("  match:", "  kamera_süd:", 12, "duplicate key 'kamera_süd', first given on line 8"),
    ("{robot: 0.009,", "{robot: 1, edge: 2,", 10, "'robot' is given twice"),
    ("    input", "\tinput", 9, "tab.*spaces"),
    ("version: 1", "```yaml", 1, "Markdown fence"),
    ("version: 1", "// the lab\nversion: 1", 1, "comment starts with #"),
    ("tier: robot", "tier: robot.", 3, "did you mean 'robot'"),
    ("input:", "inptu:", 9, "unknown key 'inptu'; did you mean 'input'"),
    ("after:", "depends_on:", 13, "did you mean 'after'"),
    ("links:", "link: &all", 5, "did you mean 'links'"),
    ("tier: robot", "tier: robto", 3, "did you mean 'robot'"),
    ("tier: robot", "tier: \u201crobot\u201d", 3, "typographic quotes"),
    ("tier: robot", "tier: cloud", 2, "there is no robot"),
    ("{tier: fog}", "{}", 4, "'tier' is missing"),
    ("{tier: fog}", "{tier: fog, deadline: 1}", 4, "move 'deadline' to a robot"),
    ("{tier: fog}", "{tier: fog, slots: 1.5}", 4, "whole number"),
    ("{tier: fog}", "{tier: fog, slots: 0}", 4, "whole number, 1 to"),
    ("{tier: fog}", "{tier: fog", 5, "close the .* of line 4"),
    ("[kamera_süd]", "\n      - kamera_süd\n      - mach", 15, "did you mean 'match'"),
    ("[kamera_süd]", "[kamera_süd, kamera_süd]", 13, "listed twice"),
    ("[robot]", "robot, fog", 11, r"write \[robot, fog\]"),
    ("[robot]", "[cloud]", 8, "can run nowhere"),
    ("[robot]", "[]", 8, "can run nowhere"),
    ("[robot]", "[pi5]", 11, "did you mean 'pi"),
    ("input: 60000", "after: match", 13, "cycle: kamera_süd -> match -> kamera_süd"),
    ("input: 60000", "data: {size: 1, from: fgo}", 9, "did you mean 'fog'"),
    ("[pi1, fog]", "[pi1]", 6, "two ends"),
    ("algorithms:", "  - {from: fog, to: pi2}\nalgorithms:", 7, "links.1: unknown machine 'pi2'"),
    ("algorithms:", "  - {from: fog, to: pi1}\nalgorithms:", 7, "given twice"),
    ("version: 1", "flavour: new\nversion: 2", 2, "newer.*upgrade"),
    ("version: 1", "objective: tme", 1, "did you mean 'time'"),
    ("version: 1", "max_load: 80", 1, "above 1"),
    ("version: 1", "plan: {mach: fog}", 1, "did you mean 'match'"),
    ("links:", "---\nlinks:", 6, "second document"),
    ("60000", "!!python/object/apply:os.getpid []", 9, "tag .* remove it"),
    ("60000", "*size", 9, "anchor '&size'"),
    ("  match:", '  "ma\\e[2Jtch":', 12, r"ma\\x1b\[2Jtch.*invisible"),
    ("match", "ma\x1btch", 12, "control character"),
]
LIVE_FAULTS = [
    ("vision:Decoder", "vision.Decoder", 13, "write module:name"),
    ("my_pkg.vision:", "src/vision.py:", 13, "write module:name"),
    ("    run: show:show\n", "", 39, "add 'run: module:function'"),
    ("    after: decode\n", "    after: decode\n    run: a:b\n", 25, "exclude each other"),
    ("my_pkg/srv/Detect", "my_pkg/Detect", 26, "package/srv/Type"),
    ('one.onnx"', "one.onnx", 27, "no closing quotation"),
    ("image: decode", "image: decod.data", 28, "neither 'input' nor in 'after'.*'decode'"),
    ("image: decode", "image: decode.", 28, "empty field"),
    ("camera/image_raw", "camera/2d", 16, "topic name"),
    ("camera/image_raw", "camera//image", 16, "topic name"),
    ("/{robot}/info", "/{name}/info", 31, "topic name"),
    ("qos: reliable", "qos: reliabel", 31, "did you mean 'reliable'"),
    ("sample: live", "sample: frames.npy", 43, "files: GLOB"),
    ("repeatable: false", "repeatable: false\n    profile: true", 46, "forbids"),
    ("repeatable: false", "repeatable: never", 45, "write true or false"),
    ("fast: true", "fast: no", 14, "true or false, or put it in quotes"),
    ("gain: 1e-3", "gain: 0,001", 14, "write 0.001"),
    ("timeout: 1 min", "timeout: 0", 36, "too small"),
]


def fault(text, tmp_path, live=False):
    path = tmp_path / "fleet.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(ProblemError) as caught:
        load(path, live=live)
    message = str(caught.value)
    assert message.startswith(str(path))
    assert message.isprintable()
    return message.removeprefix(str(path))


@pytest.mark.parametrize(("old", "new", "line", "says"), FAULTS)
def test_a_fault_is_placed_and_explained(old, new, line, says, tmp_path):
    assert re.match(f":{line}: .*{says}", fault(changed(old, new), tmp_path))


@pytest.mark.parametrize(("old", "new", "line", "says"), LIVE_FAULTS)
def test_a_fault_in_a_live_key(old, new, line, says, tmp_path):
    assert re.match(f":{line}: .*{says}", fault(changed(old, new, EVERY_KEY), tmp_path, live=True))


def doubling_aliases(item):
    lines = (f"x-{i + 1}: &a{i + 1} {item.format(f'*a{i}')}" for i in range(25))
    return "x-0: &a0 {k: v}\n" + "\n".join(lines)


UNFIT = {
    "empty": ("# nothing\n", "it is empty"),
    "a list": ("- a\n", "found a list"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0", "control character"),
    "another code page": (CLEAN.replace("kamera_süd", "камера").encode("cp1251"), ":8: .*UTF-8"),
    "one gbk character": (CLEAN.replace("ü", "南").encode("gbk"), ":8: .*UTF-8"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "damaged utf-16"),
    "deep lists": ("a: " + "[" * 200_000, "nested over"),
    "deep json": ('{"a":' * 200_000 + "1" + "}" * 200_000, "nested over"),
    "deep by aliases": (doubling_aliases("[[[{0}]]]"), "nested over"),
    "doubling aliases": (doubling_aliases("[{0}, {0}]"), "aliases expanded"),
    "doubling merges": (doubling_aliases("{{<<: [{0}, {0}, {0}, {0}]}}"), "aliases expanded"),
    "aliases of a long text": (f"a: &a {'x' * 10**6}\nb: [{'*a,' * 100}]", "aliases expanded"),
    "a long value": (changed("[robot]", "x" + " " * 10**5 + "y;z"), ":11: .*over 4096 characters"),
    "a long key": ("a: {" + "x " * 10**5 + "}", "a key is over 1024 characters"),
    "an alias inside its anchor": ("a: &a [*a]", "no finished anchor"),
    "too many algorithms": (
        "algorithms:\n" + "".join(f"  a{i}:\n" for i in range(MAX_ALGORITHMS * 2)),
        f":{MAX_ALGORITHMS + 2}: .*limit of {MAX_ALGORITHMS}",
    ),
}


@pytest.mark.parametrize("what", UNFIT)
def test_an_unfit_file_is_refused(what, tmp_path):
    text, says = UNFIT[what]
    assert re.search(says, fault(text, tmp_path))


def test_a_huge_file_is_refused(tmp_path):
    assert "limit of 16 MB" in fault(b"#" * (encoding.MAX_BYTES + 1), tmp_path)


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_a_path_that_is_no_file(name, tmp_path):
    with pytest.raises(ProblemError, match="cannot be read"):
        load(tmp_path / name)


def test_a_damaged_file_is_refused_with_its_line_or_else_is_sound():
    draw = random.Random(7)
    words = re.split(r"(\W)", EVERY_KEY)
    spares = [*words, "", "[]", "{}", "~", "-1", "*a", "&a ", "? ", "\t", "|", "<<", '"\\ud800"']
    outcomes = set()
    for _ in range(1000):
        damaged = list(words)
        damaged[draw.randrange(len(words))] = draw.choice(spares)
        try:
            problem = loads("".join(damaged))
        except ProblemError as error:
            assert re.match(r"<text>:\d+: ", str(error))
            outcomes.add("refused")
        else:
            assert loads(dumps(problem)) == problem
            outcomes.add("sound")
    assert outcomes == {"refused", "sound"}
