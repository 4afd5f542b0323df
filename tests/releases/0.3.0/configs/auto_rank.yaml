# Rank reduction that chooses its own rank, and writes the ranks as a volume.
input: ../sample_data/cube.sgy
output: ../out/auto_rank.sgy
ranks: ../out/auto_rank_ranks.sgy
flow:
  - {method: auto-rank, shrinker: operator}   # `hard` is the paper's rule, and removes less noise
