"""Event-driven molecular dynamics of hard grains, whose diameter and mass are 1."""
