# PBS, SGE or LSF: set ICTALFLOW_SCHEDULER to pbs, sge or lsf. Options of your site, such as a
# queue or an account, go in ICTALFLOW_SUBMIT_OPTIONS. See docs/cluster.md.
executor: cluster-generic
# Snakemake fills the single braces, and adds the job's script as the last argument.
cluster-generic-submit-cmd: >-
  submit() {{
  mkdir -p logs/cluster;
  case "$ICTALFLOW_SCHEDULER" in
  pbs) qsub -V -N {rule} -j oe -o logs/cluster/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
  $ICTALFLOW_SUBMIT_OPTIONS "$1";;
  sge) qsub -V -cwd -terse -N {rule} -j y -o logs/cluster/ -pe smp {threads}
  -l mem_free={resources.mem_mb}M -l h_rt=$(({resources.runtime} * 60))
  $ICTALFLOW_SUBMIT_OPTIONS "$1";;
  lsf) bsub -J {rule} -o logs/cluster/%J.log -n {threads} -W {resources.runtime}
  -R "span[hosts=1] rusage[mem={resources.mem_mb}MB]"
  $ICTALFLOW_SUBMIT_OPTIONS < "$1";;
  *) echo "Set ICTALFLOW_SCHEDULER to pbs, sge or lsf." >&2; return 2;;
  esac;
  }}; submit
jobs: 100
local-cores: 2
# A retry gets more memory and time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
