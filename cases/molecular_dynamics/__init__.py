"""This package runs a case with hard grains, or bins the grains of another code on its cells."""
