# Filled in by deploy/dist.mk. Sources are relative to the repository's root.
name: lrcd
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
platform: linux
section: net
priority: optional
maintainer: The lrcd authors
description: |-
  channel jamming protection and firewall for lnd
  lrcd runs beside an lnd routing node, scores its channels by the fees they
  have paid, and keeps room in each channel for those with a good reputation.
depends: [systemd, procps]
recommends: [ca-certificates]
umask: 0o022

scripts:
  postinstall: deploy/deb/postinst
  preremove: deploy/deb/prerm
  postremove: deploy/deb/postrm

contents:
  - src: ${DEB_BINARY}
    dst: /usr/bin/lrcd
    expand: true
    file_info: {mode: 0o755}
  # postinst copies it once. As a conffile, a new example would stop an upgrade with a
  # question, or replace the settings of a running node.
  - src: deploy/lrcd.yaml
    dst: /usr/share/lrcd/lrcd.yaml
  - dst: /etc/lrcd
    type: dir
  - src: deploy/systemd/lrcd.service
    dst: /lib/systemd/system/lrcd.service
  - src: deploy/systemd/sysusers.conf
    dst: /usr/lib/sysusers.d/lrcd.conf
  - src: deploy/systemd/tmpfiles.conf
    dst: /usr/lib/tmpfiles.d/lrcd.conf

  - src: ${DEB_COMPLETIONS}/bash
    dst: /usr/share/bash-completion/completions/lrcd
    expand: true
  - src: ${DEB_COMPLETIONS}/zsh
    dst: /usr/share/zsh/vendor-completions/_lrcd
    expand: true
  - src: ${DEB_COMPLETIONS}/fish
    dst: /usr/share/fish/vendor_completions.d/lrcd.fish
    expand: true

  - src: deploy/grafana/dashboards/*.json
    dst: /usr/share/lrcd/grafana/dashboards/
  - src: deploy/grafana/provisioning
    dst: /usr/share/lrcd/grafana/provisioning
    type: tree
  - src: deploy/prometheus/alerts.yaml
    dst: /usr/share/lrcd/prometheus/alerts.yaml
  - src: deploy/prometheus/prometheus.yml
    dst: /usr/share/lrcd/prometheus/prometheus.yml

  - src: docs/*.md
    dst: /usr/share/doc/lrcd/
  - src: LICENSE
    dst: /usr/share/doc/lrcd/copyright
