-- Adds records to an interval join, and queues a span's first pair as soon as it has one.
-- Arguments and result are those of records.lua.

local histories = {}

local function refusal_of(history, record)
  local bytes = #record.payload
  for _, held in ipairs(history.records) do
    if held.id == record.id and topic_of(held) == record.topic then return DUPLICATE end
    bytes = bytes + #held.payload
  end
  for _, range in ipairs(history.gone) do
    if range[1] <= record.time_ms and record.time_ms < range[2] then return 'gone' end
  end
  if #history.records >= options.maxRecords then return 'too_many_records' end
  if bytes > options.maxBytes then return 'too_many_bytes' end
end

local function hold_open(left)
  left.first_arrival_ms = left.first_arrival_ms or now_ms
  left.close_ms, left.expire_ms = close_time_ms(left.end_ms, left.first_arrival_ms), nil
end

local function mark_paired(record)
  if record.is_unmatched then count(topic_of(record), 'unmatched', -1) end
  record.is_paired, record.is_unmatched = true, nil
end

local function pair(key, history, left, right)
  if not left.is_paired then queue_span(key, history, left, 0, { right.payload }) end
  mark_paired(left)
  mark_paired(right)
  hold_open(left)
end

local result = add_records(function(record)
  local history = histories[record.key] or load_history(record.key)
  histories[record.key] = history
  spend(#history.records * 20)
  local refusal = refusal_of(history, record)
  if refusal then return refusal end

  local added = { id = record.id, time_ms = record.time_ms, payload = record.payload }
  history.context = record.context
  if record.topic == options.left then
    added.end_ms, added.revision = record.time_ms + options.intervalMs, 0
    hold_open(added)
  else
    added.close_ms = close_time_ms(record.time_ms, now_ms)
  end

  local is_late = false
  for _, held in ipairs(history.records) do
    if covers(added, held) then pair(record.key, history, added, held) end
    if covers(held, added) then
      pair(record.key, history, held, added)
      is_late = is_late or held.has_closed
    end
  end
  if is_late then count(record.topic, 'late', 1) end
  table.insert(history.records, added)
end)

for key, history in pairs(histories) do save_history(key, history) end
return finish(result)
