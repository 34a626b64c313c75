"""The search of a fit: steps of Gauss and Newton on a model of the residuals, from basin to basin."""
