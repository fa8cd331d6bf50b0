-- What the scripts that add records share.
--
-- ARGV[3]    the records' topic
-- ARGV[4..]  five for each record: key, identity, time in ms, payload, context
-- Result     { taken: how many were dealt with, refused: { { place from 0, cause } } for those that changed nothing }

local DUPLICATE = 'duplicate'

-- `add(record)` gives nothing for a record that it took, DUPLICATE, or the cause of a refusal.
local function add_records(add)
  local topic = ARGV[3]
  local result, duplicates = { taken = 0 }, 0
  for at = 4, #ARGV, 5 do
    if is_spent() then break end
    local refusal = add({
      topic = topic, key = ARGV[at], id = ARGV[at + 1], time_ms = tonumber(ARGV[at + 2]),
      payload = ARGV[at + 3], context = ARGV[at + 4],
    })
    if refusal == DUPLICATE then duplicates = duplicates + 1 end
    if refusal then
      result.refused = result.refused or {}
      table.insert(result.refused, { result.taken, refusal })
    end
    result.taken = result.taken + 1
  end
  count(topic, 'accepted', result.taken - #(result.refused or {}))
  count(topic, 'duplicate', duplicates)
  -- A repeat often means that the first attempt could not publish.
  if duplicates > 0 then claim_due_outbox() end
  return result
end

-- Push has no watermark, so a quiet spell stands in for one. The cap keeps a trickle from holding a window open.
local function close_time_ms(end_ms, first_arrival_ms)
  return math.min(math.max(end_ms, now_ms) + options.graceMs, math.max(end_ms, first_arrival_ms) + options.capMs)
end
