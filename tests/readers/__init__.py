"""Holds each `pass` against what three mail readers show. doc/testing.md describes it."""
