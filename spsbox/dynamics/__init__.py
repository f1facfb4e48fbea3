"""ARX models: from a record of inputs and outputs to rows of lags, and instruments for them."""
