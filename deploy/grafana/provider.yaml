apiVersion: 1
providers:
  - name: reckon
    type: file
    options:
      path: /etc/grafana/dashboards
