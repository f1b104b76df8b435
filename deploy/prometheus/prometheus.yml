# An example for a Prometheus on the same host. Copy both files to its folder, with a token from
#   docker compose exec -T console crashcall token create prometheus --read-only > crashcall.token
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: crashcall
    authorization: {credentials_file: crashcall.token}
    static_configs:
      - targets: ["127.0.0.1:8080"]
