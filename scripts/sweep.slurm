#!/usr/bin/env bash
#SBATCH --job-name=fegel-sweep
#SBATCH --ntasks=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue

# Takes the arguments of `fegel sweep`. Submit it with fegel's environment active:
#
#     sbatch scripts/sweep.slurm bead.toml --vary "gel.shear_modulus=10kPa..1MPa:200:log" -o stiffness
#
# A job that runs out of time, or is requeued, resumes when it is run again with the same arguments.
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# The environment's own mpirun reads the allocation from Slurm. srun serves too, where DOLFINx was
# built with the cluster's MPI.
exec mpirun -n "$SLURM_NTASKS" fegel sweep "$@"
