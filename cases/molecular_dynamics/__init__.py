"""This package runs a case with hard grains, or averages another code's grains into fields."""
