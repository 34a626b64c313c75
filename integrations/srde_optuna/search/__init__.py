"""From a study's trials to a proposal: the study has branches, and each branch a core optimizer."""
