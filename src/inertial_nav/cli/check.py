"""`inertial-nav check`: what is wrong with a recording, and a configuration that mends it."""

from __future__ import annotations

import argparse
import dataclasses
import json
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from inertial_nav.checks.offline import Diagnosis, check_recording
from inertial_nav.cli.saving import commented, save
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings import open_recording
from inertial_nav.settings import loader
from inertial_nav.settings.layers import nested
from inertial_nav.settings.streams import choose
from inertial_nav.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="a bag, or CSV files")
    parser.add_argument(
        "-c",
        "--config",
        action="append",
        default=[],
        help="a preset or a YAML file to read the recording with; later ones win",
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument("--write", metavar="FILE", help="save settings that mend what they can")


def run(arguments: argparse.Namespace) -> int:
    settings = loader.load(arguments.config)
    recording = open_recording(arguments.recording, settings)
    if not recording.topics:
        raise InputError(" ".join(map(str, choose(settings, {})[1])))
    if sys.stderr.isatty():
        print("Checking. Each mend is tried on the filter, which takes a while.", file=sys.stderr)
    diagnosis = check_recording(recording, settings)
    findings = [advice.finding for advice in diagnosis.advice]
    if arguments.json:
        print(json.dumps({"findings": [dataclasses.asdict(each) for each in findings]}, indent=2))
    else:
        print(_text(findings))
    mendable = sum(bool(advice.changes) for advice in diagnosis.advice)
    if arguments.write:
        save(arguments.write, _config(diagnosis, arguments.config), arguments.config)
        print(f"Wrote {arguments.write}, which acts on {mendable} of them.", file=sys.stderr)
    elif mendable and not arguments.json:
        print(f"`--write FILE` saves settings that act on {mendable} of them.")
    return int(any(finding.level == "error" for finding in findings))


def _text(findings: Sequence[Finding]) -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    lines = []
    for finding in findings:
        lines.append(f"{finding.level.upper():8}{finding.code}  {finding.topic}".rstrip())
        for paragraph in filter(None, (finding.message, finding.fix and f"Cure: {finding.fix}")):
            wrapped = textwrap.wrap(paragraph, max(width - 8, 30), break_on_hyphens=False)
            lines += [" " * 8 + line for line in wrapped]
    levels = Counter(finding.level for finding in findings)
    lines += ["", f"Errors: {levels['error']}. Warnings: {levels['warning']}."]
    return "\n".join(map(printable, lines))


def _config(diagnosis: Diagnosis, configs: Sequence[str]) -> str:
    """A file that stands alone: a preset, and whatever differs from it."""
    presets = [name for name in configs if name in loader.shipped("presets")]
    preset = diagnosis.preset or (presets[-1] if presets else None)
    mended = loader.flatten(diagnosis.settings)
    types = {key: value for key, value in mended.items() if key.endswith(".type")}
    added = {key: value for key, value in types.items() if key.startswith("sensors.")}
    if types["vehicle.type"] == "rover":  # it implies a preset
        added["vehicle.type"] = "rover"
    usual = loader.flatten(loader.load([preset] if preset else [], added))
    values: dict[str, Any] = {"preset": preset} if preset else {}
    values |= {k: v for k, v in mended.items() if k in added or usual.get(k) != v}
    lines = ["Written by `inertial-nav check`."]
    for title, mends in (("Acted on:", True), ("Left to you:", False)):
        told = [
            f"- {each.finding.code}: {each.finding.message}" + f" {each.finding.fix}" * (not mends)
            for each in diagnosis.advice
            if bool(each.changes) == mends and (mends or each.finding.level != "info")
        ]
        wrapped = [
            part for line in told for part in textwrap.wrap(line, 96, subsequent_indent="  ")
        ]
        lines += ["", title, *wrapped] if told else []
    return commented(lines) + loader.dump(nested(values))
