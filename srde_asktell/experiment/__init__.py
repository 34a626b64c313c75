"""`Experiment`, and the record that it shares with `minimize`: a journal, a table of trials and a replay."""
