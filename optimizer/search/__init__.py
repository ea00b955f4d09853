"""The search: samplers that propose designs, workers that evaluate them, and the loop between."""
