"""`junit.xml`, which CI services show as a list of tests."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from cosim.jobs.check.case import Case
from cosim.report.text.verdict import verdict

NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(path: Path, cases: Sequence[Case]) -> None:
    totals = {
        "name": "dcmg check",
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.problems) for case in cases)),
        "errors": str(sum(case.error is not None for case in cases)),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped="0")
    for case in cases:
        _add_case(suite, case)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _add_case(suite: Element, case: Case) -> None:
    """GitLab shows only the first of the cases that have the same class and name, even if they are in two files."""
    group = _text(f"dcmg.check.{case.setting}")
    element = SubElement(suite, "testcase", classname=group, name=_text(case.name), time=f"{case.seconds:.3f}")
    if case.summary is None:
        cause = _text(str(case.error))
        SubElement(element, "error", message=cause, type=type(case.error).__name__).text = cause
        return
    if case.problems:
        failure = SubElement(element, "failure", message=_text(" ".join(case.problems)), type="CheckError")
        failure.text = _text("\n".join(case.problems))
    SubElement(element, "system-out").text = _text(verdict(case.summary).text(verbose=True))


def _text(text: str) -> str:
    """XML cannot hold control characters, not even escaped."""
    return NOT_XML.sub("\ufffd", text)
