"""Holds each `pass` against what three mail readers show.

It signs varied mail and rewrites it. Whenever the mail still passes, Python's email package, GMime
and mailparser must each show what they showed before, apart from what same.py lists. It needs
python3-gi, gir1.2-gmime-3.0, Node, and `npm ci` in tests/. `show` compares a finding's two
messages.

Twenty minutes try about 50,000 cases. They may report two known differences: the spaces that join
flowed lines under label 1, and a message's last line end where mailparser already shows its source.
"""
