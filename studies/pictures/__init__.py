"""Everything that draws: beams, the paper's figures, reports and comparisons."""
