variable "project" {
  description = "The id of the Google Cloud project."
  type        = string
}

variable "region" {
  description = "Where the services, Redis, the bucket and the warehouse live."
  type        = string
  default     = "us-central1"
}

variable "image_tag" {
  description = "The tag of the images to run. `matchday deploy` sets it."
  type        = string
}

variable "leave_out" {
  description = "Optional services that are not deployed."
  type        = set(string)
  default     = []

  validation {
    condition     = alltrue([for name in var.leave_out : try(local.topology.services[name].optional, false)])
    error_message = "Only these can be left out: ${join(", ", [for name, service in local.topology.services : name if service.optional])}."
  }
}

variable "existing_topics" {
  description = "Topics to use as they are, by Matchday's name for them: an id, or projects/<project>/topics/<id>."
  type        = map(string)
  default     = {}

  validation {
    condition     = alltrue([for name in keys(var.existing_topics) : contains(keys(local.topics), name)])
    error_message = "Each key must be one of: ${join(", ", keys(local.topics))}."
  }

  validation {
    condition     = alltrue([for id in values(var.existing_topics) : can(regex("^(projects/[^/]+/topics/)?[A-Za-z][\\w.~+%-]{2,254}$", id))])
    error_message = "Each value must be a topic id, or projects/<project>/topics/<id>."
  }
}

variable "settings" {
  description = "Settings for every service, such as WINDOW_SECONDS. They win over those that Terraform works out."
  type        = map(string)
  default     = {}

  validation {
    condition     = !anytrue([for name in keys(var.settings) : can(regex("^(PORT|MODEL_HANDLER|ALLOWED_BUCKETS|CONSOLE_ROLE|TOPIC_.*|.*_API_KEY|.*_PASSWORD)$", name))])
    error_message = "Use model_handler, camera_buckets or existing_topics for those settings, since they need permissions too, and secret_settings for keys. PORT and CONSOLE_ROLE cannot be set."
  }

  validation {
    condition     = !anytrue([for name in keys(var.settings) : can(regex("^ALERT_WEBHOOK_(URL|SECRET)$", name))])
    error_message = "A webhook's address and secret go in secret_settings, under console."
  }

  validation {
    condition     = can(regex("^[1-9]\\d*$", lookup(var.settings, "MEMBER_DATA_DAYS", "1")))
    error_message = "MEMBER_DATA_DAYS must be a whole number of days, 1 or more. Leave it out to keep everything."
  }
}

variable "secret_settings" {
  description = "Settings read from secrets of yours in Secret Manager: service, then setting, then the secret's id."
  type        = map(map(string))
  default     = {}

  validation {
    condition     = alltrue([for name in keys(var.secret_settings) : contains(keys(local.all_services), name)])
    error_message = "Each key must be one of: ${join(", ", keys(local.all_services))}."
  }
}

variable "sizes" {
  description = "Changes to a service's size, by its name."
  type = map(object({
    cpu           = optional(number)
    memory_gib    = optional(number)
    concurrency   = optional(number)
    max_instances = optional(number)
  }))
  default = {}

  validation {
    condition     = alltrue([for name in keys(var.sizes) : contains(keys(local.all_services), name)])
    error_message = "Each key must be one of: ${join(", ", keys(local.all_services))}."
  }
}

variable "model_handler" {
  description = "What answers for the line cameras: the detector in the image, or Gemini on Vertex AI."
  type        = string
  default     = "local"

  validation {
    condition     = contains(["local", "vertex", "genai"], var.model_handler)
    error_message = "It must be local, vertex or genai."
  }
}

variable "bucket" {
  description = "The name of the bucket to create. The default is <project>-matchday."
  type        = string
  default     = null
}

variable "camera_buckets" {
  description = "Buckets of yours whose pictures the messages may name."
  type        = set(string)
  default     = []
}

variable "console_users" {
  description = "Who IAP lets in to the console, such as group:staff@example.com."
  type        = set(string)
  default     = []

  validation {
    condition     = alltrue([for member in var.console_users : can(regex("^(user|group|domain|serviceAccount|principal|principalSet):", member))])
    error_message = "Each must start with user:, group:, domain: or the like. The console is never public."
  }
}

variable "console_admins" {
  description = "The e-mail addresses of those who may set the venue up. IAP lets them in too."
  type        = set(string)
  default     = []

  validation {
    condition     = alltrue([for address in var.console_admins : can(regex("^[^\\s,:@]+@[^\\s,:@]+$", address))])
    error_message = "Each must be one person's e-mail address, with no user: before it. IAP does not tell the page of groups."
  }
}

variable "public_sign" {
  description = "Deploys the fans' sign, open to anyone."
  type        = bool
  default     = false

  validation {
    condition     = !(var.public_sign && contains(var.leave_out, "console"))
    error_message = "The sign needs the console, which leave_out names."
  }
}

variable "warehouse" {
  description = "Keeps every output in BigQuery."
  type        = bool
  default     = true
}

variable "redis_tier" {
  description = "STANDARD_HA has a replica. BASIC is cheaper, and after a fault goes back to its last hourly snapshot."
  type        = string
  default     = "STANDARD_HA"

  validation {
    condition     = contains(["BASIC", "STANDARD_HA"], var.redis_tier)
    error_message = "It must be BASIC or STANDARD_HA."
  }
}

variable "redis_memory_gib" {
  description = "The size of Redis."
  type        = number
  default     = 1
}

variable "redis_maintenance" {
  description = "When Google may restart Redis, in UTC. The default hour is at night in the region."
  type        = object({ day = optional(string, "TUESDAY"), hour_utc = optional(number) })
  default     = {}

  validation {
    condition     = can(regex("^(MON|TUES|WEDNES|THURS|FRI|SATUR|SUN)DAY$", var.redis_maintenance.day)) && contains(range(24), coalesce(var.redis_maintenance.hour_utc, 0))
    error_message = "day must be MONDAY to SUNDAY, and hour_utc a whole number from 0 to 23."
  }
}

variable "billing" {
  description = "By `request`, an idle service is free. By `instance`, requests are, which is cheaper only if you pause between events."
  type        = string
  default     = "request"

  validation {
    condition     = contains(["request", "instance"], var.billing)
    error_message = "It must be request or instance."
  }
}

variable "request_logs" {
  description = "Keeps a log entry for each successful push and tick."
  type        = bool
  default     = false
}

variable "subnet_range" {
  description = "The addresses from which the services reach Redis: a /26 or larger."
  type        = string
  default     = "10.80.0.0/23"
}

variable "protect_data" {
  description = "Stops Terraform from deleting a bucket that holds objects, or a warehouse table."
  type        = bool
  default     = true
}

variable "stage" {
  description = "How much runs. `matchday deploy --pause` and `--resume` set it, and keep Redis's contents, which setting it by hand does not."
  type        = string
  default     = "running"

  validation {
    condition     = contains(["running", "stopped", "paused"], var.stage)
    error_message = "It must be running, stopped or paused."
  }
}
