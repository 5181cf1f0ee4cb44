"""Verified methods as JSON records: store, load, verify, import and export."""

from stepsmith.catalog._choose import select
from stepsmith.catalog._export import export
from stepsmith.catalog._folder import Catalog, builtin
from stepsmith.catalog._lookup import load, properties, record, verify
from stepsmith.catalog._record import Record
from stepsmith.catalog._schema import schema
from stepsmith.catalog._verify import Disagreement, Suspect, Verification

__all__ = [
    "Catalog",
    "Disagreement",
    "Record",
    "Suspect",
    "Verification",
    "builtin",
    "export",
    "load",
    "properties",
    "record",
    "schema",
    "select",
    "verify",
]
