"""The results of SRDE and its adapters against those of other optimizers."""
