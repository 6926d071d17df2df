"""The order in which findings are shown."""

from inertial_nav.findings import Finding


def gravest_first(finding: Finding) -> int:
    """A key to sort by."""
    return ("error", "warning", "info").index(finding.level)
