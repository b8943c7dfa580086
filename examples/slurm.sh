#!/usr/bin/env bash
# Runs a command as a Slurm job array of N shards, waits for them, and merges their results.
#
#   slurm.sh N FOLDER meshproof verify suite.toml --junit junit.xml
#
# It prints what the command would have, and ends with its exit status. The program, its input and
# FOLDER must be on a file system that the nodes share. sbatch takes its options from the
# environment, such as SBATCH_PARTITION and SBATCH_TIMELIMIT; CPUS sets the cores of each shard.
# After a failure, run it again: finished shards are kept, and the others resume.
set -euo pipefail

if (($# < 4)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 N FOLDER PROGRAM ARGUMENT..." >&2
  exit 2
fi
count=$1 folder=$2
shift 2
mkdir -p "$folder"

todo=() shards=()
for ((shard = 1; shard <= count; shard++)); do
  shards+=("$folder/$shard.json")
  [[ -s $folder/$shard.json ]] || todo+=("$shard")
done

if ((${#todo[@]} > 0)); then
  sbatch --wait --job-name=meshproof --array="$(IFS=, && echo "${todo[*]}")" \
    --cpus-per-task="${CPUS:-1}" --output="$folder/%a.log" \
    /dev/stdin "$count" "$folder" "$@" >&2 <<'JOB' || echo "a shard failed: see $folder/*.log" >&2
#!/usr/bin/env bash
set -eu
count=$1 result=$2/$SLURM_ARRAY_TASK_ID.json
shift 2
"$@" --shard "$SLURM_ARRAY_TASK_ID/$count" >"$result.part"
mv "$result.part" "$result"
JOB
fi

json=()
for argument; do
  [[ $argument != --json ]] || json=(--json)
done
exec "$1" merge "${json[@]}" "${shards[@]}"
