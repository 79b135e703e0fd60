"""A Gaussian process over the whole box, for `bayes`, for estimates and for sensitivities."""
