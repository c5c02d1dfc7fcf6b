# Deploys the nightly run, trials and searches to a process work pool. See README.md beside this file.
name: northstar

# Northstar is installed where the worker runs, so there is no code to fetch.
pull: []

deployments:
  - name: "{{ $NORTHSTAR_NAME }}"
    entrypoint: northstar_flows.score_cohorts.score_cohorts
    parameters: &parameters
      # A full path: a worker runs each flow in a temporary folder.
      policy_path: "{{ $NORTHSTAR_POLICY }}"
    # A work pool does not read [schedule] in the policy, but `northstar status` does.
    # Keep the two the same.
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    work_pool: &pool
      name: northstar
      job_variables:
        env:
          # Prefect reads these before it imports the flow.
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_LOGGING_EXTRA_LOGGERS: northstar

  - name: "{{ $NORTHSTAR_NAME }}"
    entrypoint: northstar_flows.score_cohorts.what_if
    tags: [trial]
    parameters: *parameters
    work_pool: *pool

  - name: "{{ $NORTHSTAR_NAME }}"
    entrypoint: northstar_flows.search_alternatives.search_alternatives
    parameters: *parameters
    work_pool: *pool
