"""The cases of the reference tables of uniform shear."""

from tests.hydro.theory import table


def gas_of_row(row):
    gas = {key: float(row[key]) for key in ("alpha", "beta", "kappa", "volume_fraction")}
    gas |= {"shape": row["shape"], "dense": row.get("dense", "1") == "1"}
    gas |= {"reference_state": row.get("reference_state", "cooling")}
    return gas | ({} if row["friction"] == "inf" else {"friction": float(row["friction"])})


def sheared(gas, length, cells, rate=1.0, shear=(), **tables):
    box = {"unit": "diameter", "length": list(length), "cells": list(cells)}
    return {"gas": dict(gas), "domain": box | {"shear": {"rate": rate, **dict(shear)}}} | tables


def uniform_T_t(row):
    """The steady T_t of a row's gas."""
    rows = (each for each in table("shear-uniform.csv") if gas_of_row(each) == gas_of_row(row))
    return float(next(rows)["T_t"])


DENSE = gas_of_row(table("shear-layers.csv")[0])
DENSE_T_T = uniform_T_t(table("shear-layers.csv")[0])
