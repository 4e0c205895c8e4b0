# PBS, SGE or LSF. Set ICTALFLOW_SCHEDULER to pbs, sge or lsf; see docs/cluster.md.
executor: cluster-generic
cluster-generic-submit-cmd: submit.sh {rule} {threads} {resources.mem_mb} {resources.runtime}
jobs: 100
local-cores: 2
# A retry gets more memory and time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
