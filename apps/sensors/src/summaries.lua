-- The fold of one source and period: a running summary for each metric. sensor-outputs.ts has the types of its values.

local fold = {}

-- The outbox is JSON, in which a number would keep only 14 digits.
local function exact(number)
  return string.format('%.17g', number)
end

function fold.new()
  return { sides = {}, revision = 0 }
end

function fold.add(state, record, window)
  local value, event_ms = unpack(cjson.decode(record.payload))
  local side = state.sides[record.topic]
    or { revision = 0, count = 0, sum = 0, min = value, max = value, first_ms = event_ms, last_ms = event_ms }
  side.count, side.sum = side.count + 1, side.sum + value
  side.min, side.max = math.min(side.min, value), math.max(side.max, value)
  side.first_ms, side.last_ms = math.min(side.first_ms, event_ms), math.max(side.last_ms, event_ms)
  side.is_changed = true
  state.sides[record.topic] = side

  local average = average_if_outlier(record, value)
  emit_early(record.key, window, { record.topic, record.id, record.payload, average and exact(average) })
end

-- Each side counts its own revisions, so a summary that has not changed keeps its id.
function fold.close(state)
  local sides = {}
  for metric, side in pairs(state.sides) do
    if side.is_changed then side.revision = side.revision + 1 end
    sides[metric] = {
      isChanged = side.is_changed, revision = side.revision, count = side.count, sum = exact(side.sum),
      min = exact(side.min), max = exact(side.max), firstMs = exact(side.first_ms), lastMs = exact(side.last_ms),
    }
    side.is_changed = false
  end
  if sides.temperature and sides.vibration then state.revision = state.revision + 1 end
  return { sides = sides, periodRevision = state.revision }
end
