-- What the scripts that add records share.
--
-- ARGV[3..]  six for each record: topic, key, identity, time in ms, payload, context
-- Result     { taken: how many were dealt with, refused: { { place from 0, cause } } for those that changed nothing }

local DUPLICATE = 'duplicate'

-- `add(record)` gives nothing for a record that it took, DUPLICATE, or the cause of a refusal.
local function add_records(add)
  local result, accepted_by_topic, has_duplicates = { taken = 0 }, {}, false
  for at = 3, #ARGV, 6 do
    if is_spent() then break end
    local topic = ARGV[at]
    local refusal = add({
      topic = topic, key = ARGV[at + 1], id = ARGV[at + 2], time_ms = tonumber(ARGV[at + 3]),
      payload = ARGV[at + 4], context = ARGV[at + 5],
    })
    if refusal then
      result.refused = result.refused or {}
      table.insert(result.refused, { result.taken, refusal })
    else
      accepted_by_topic[topic] = (accepted_by_topic[topic] or 0) + 1
    end
    if refusal == DUPLICATE then
      count(topic, 'duplicate', 1)
      has_duplicates = true
    end
    result.taken = result.taken + 1
  end
  for topic, accepted in pairs(accepted_by_topic) do count(topic, 'accepted', accepted) end
  -- A repeat often means that the first attempt could not publish.
  if has_duplicates then claim_due_outbox() end
  return result
end

-- Push has no watermark, so a quiet spell stands in for one. The cap keeps a trickle from holding a window open.
local function close_time_ms(end_ms, first_arrival_ms)
  return math.min(math.max(end_ms, now_ms) + options.graceMs, math.max(end_ms, first_arrival_ms) + options.capMs)
end
