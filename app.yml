# The manifest that `ci-dance setup` registers. docs/security.md says why each permission is needed.
name: ci-dance
description: Takes a labelled pull request to honest green CI and a clean review. It never merges.
public: false

default_permissions:
  actions: write # read job logs, re-run failed jobs
  checks: write # read other checks, keep our own check run
  contents: write # clone, push fixes, resolve review threads
  issues: read # hear comments on pull requests
  metadata: read # who has write access, branch rules
  pull_requests: write # comments, reviews, labels, review requests
  statuses: read # CI that reports commit statuses

default_events:
  - check_run
  - check_suite
  - issue_comment
  - pull_request
  - pull_request_review
  - pull_request_review_comment
  - pull_request_review_thread
  - status
  - workflow_run
