"""The part that each column of a table plays."""

from __future__ import annotations

from dataclasses import dataclass, field

from gaqq.tables.wording import count, quote, quoted


@dataclass(frozen=True)
class Roles:
    """`stable_below` is in eV/atom whatever the column's unit; `ignored` gives each column's reason."""

    responses: tuple[str, ...] = ()
    class_column: str | None = None
    class_is_distance: bool = False
    stable_below: float = 0.05
    stable_label: str | None = None
    formula: str | None = None
    sites: tuple[str, ...] = ()
    order_column: str | None = None
    features: tuple[str, ...] = ()
    ignored: dict[str, str] = field(default_factory=dict)
    enthalpy: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def describe(self) -> list[str]:
        """The roles, the columns left out and the warnings, a line each."""
        responses = ", ".join(map(self._with_unit, self.responses))
        lines = [f"Response: {responses or 'none found'}"]
        if self.class_column is None:
            lines.append("Class: none found")
        elif self.class_is_distance:
            column = self._with_unit(self.class_column)
            lines.append(f"Class: stable where {column} is at most {self.stable_below * 1000:g} meV/atom")
        else:
            meaning = (
                f"{quote(self.stable_label)} means" if self.stable_label else "no label is taken to mean"
            )
            lines.append(f"Class: {quote(self.class_column)}; {meaning} stable")
        if self.formula or self.sites:
            lines.append(f"Formula: {quoted([self.formula] if self.formula else self.sites)}")
        features = f"{count(len(self.features), 'column')}: {quoted(self.features, 6)}"
        lines.append(f"Features: {features if self.features else 'no ready columns'}")
        by_reason: dict[str, list[str]] = {}
        for column, reason in self.ignored.items():
            by_reason.setdefault(reason, []).append(column)
        lines += [f"Left out {quoted(columns, 12)}: {reason}" for reason, columns in by_reason.items()]
        return lines + [f"Warning: {warning}" for warning in self.warnings]

    def _with_unit(self, column: str) -> str:
        unit = self.units.get(column, "").replace("kJ/mol", "kJ/mol of atoms")
        return quote(column) + ("" if unit in column else f" (in {unit})")
