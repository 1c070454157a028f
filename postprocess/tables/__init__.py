"""This package reads tables as people save them, whatever their columns mean."""
