locals {
  topic_ids   = { for name, topic in local.topics : name => lookup(var.existing_topics, name, topic.id) }
  topic_paths = { for name, id in local.topic_ids : name => startswith(id, "projects/") ? id : "projects/${var.project}/topics/${id}" }

  push_subscriptions = {
    for id, subscription in local.topology.push_subscriptions : id => subscription
    if contains(keys(local.services), subscription.service)
  }

  topics_written = merge(
    { for name in keys(local.pushed_services) : name => [for topic_name, topic in local.topics : topic_name if contains(topic.writers, name)] },
    # The page's "Try it" and replay send inputs.
    { console-page = [for name, topic in local.topics : name if topic.kind == "input" && local.has_console] },
  )

  seven_days = "604800s"
}

# A left-out service's topics stay, so that its producers and its tables outlast it.
resource "google_pubsub_topic" "topic" {
  for_each = { for name, topic in local.topics : name => topic if !contains(keys(var.existing_topics), name) }

  name = each.value.id

  depends_on = [google_project_service.api]
}

resource "google_pubsub_topic_iam_member" "writer" {
  for_each = merge([
    for service, topics in local.topics_written : { for topic in topics : "${service} ${topic}" => { service = service, topic = topic } }
  ]...)

  project = split("/", local.topic_paths[each.value.topic])[1]
  topic   = local.topic_paths[each.value.topic]
  role    = "roles/pubsub.publisher"
  member  = google_service_account.service[each.value.service].member

  depends_on = [google_pubsub_topic.topic]
}

resource "google_service_account_iam_member" "pubsub_signs_pushes" {
  service_account_id = google_service_account.caller["push"].name
  role               = "roles/iam.serviceAccountTokenCreator"
  member             = local.agents.pubsub

  depends_on = [google_workload_identity_service_agent.agent]
}

resource "google_pubsub_subscription" "push" {
  for_each = local.push_subscriptions

  name                       = each.key
  topic                      = local.topic_paths[each.value.topic]
  ack_deadline_seconds       = each.value.ack_deadline_seconds
  message_retention_duration = local.seven_days

  # While the services are away, messages wait and use up no attempts.
  dynamic "push_config" {
    for_each = local.is_running ? [local.urls[each.value.service]] : []
    content {
      push_endpoint = "${push_config.value}/push/${each.value.topic}"
      oidc_token {
        service_account_email = google_service_account.caller["push"].email
        audience              = push_config.value
      }
    }
  }

  retry_policy {
    minimum_backoff = "1s"
    maximum_backoff = "600s"
  }

  # Bad input is never refused, so attempts run out only in an outage: allow as many as Pub/Sub does.
  dead_letter_policy {
    dead_letter_topic     = google_pubsub_topic.dead_letters.id
    max_delivery_attempts = 100
  }

  # By default a subscription is deleted after 31 idle days, which is less than a close season.
  expiration_policy {
    ttl = ""
  }

  depends_on = [
    google_cloud_run_v2_service_iam_member.push,
    google_pubsub_subscription.kept,
    google_service_account_iam_member.pubsub_signs_pushes,
  ]
}

resource "google_pubsub_topic" "dead_letters" {
  name = local.topology.dead_letter_topic

  depends_on = [google_project_service.api]
}

# To move a dead letter, Pub/Sub must be allowed both to publish it and to acknowledge the original.
resource "google_pubsub_topic_iam_member" "dead_letters" {
  topic  = google_pubsub_topic.dead_letters.id
  role   = "roles/pubsub.publisher"
  member = local.agents.pubsub

  depends_on = [google_workload_identity_service_agent.agent]
}

resource "google_pubsub_subscription_iam_member" "dead_letters" {
  for_each = local.push_subscriptions

  subscription = google_pubsub_subscription.push[each.key].name
  role         = "roles/pubsub.subscriber"
  member       = local.agents.pubsub

  depends_on = [google_workload_identity_service_agent.agent]
}

# What `matchday replay` reads.
resource "google_pubsub_subscription" "kept" {
  for_each = {
    (local.topology.keeping_subscriptions.rejected)    = local.topic_paths["rejected"]
    (local.topology.keeping_subscriptions.deadLetters) = google_pubsub_topic.dead_letters.id
  }

  name                 = each.key
  topic                = each.value
  ack_deadline_seconds = 60
  # A rejected record can name a member.
  message_retention_duration = "${min(7, coalesce(local.member_data_days, 7)) * 86400}s"

  expiration_policy {
    ttl = ""
  }

  depends_on = [google_pubsub_topic.topic]
}
