global:
  scrape_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: bimotif
    authorization:
      credentials_file: /run/secrets/metrics-key
    static_configs:
      - targets: ["bimotif:8080"]
