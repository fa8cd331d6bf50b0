-- An interval join's records close, expire into `gone` ranges, and are forgotten.

local function close_span(key, history, left)
  local rights = {}
  for _, record in ipairs(history.records) do
    if covers(left, record) then
      rights[#rights + 1] = record.payload
      spend(#record.payload)
    end
  end
  left.revision = left.revision + 1
  queue_span(key, history, left, left.revision, rights)
end

function on_due.close(key)
  local history = load_history(key)
  local closed = 0
  for _, record in ipairs(history.records) do
    if record.close_ms and record.close_ms <= now_ms and (closed == 0 or not is_spent()) then
      if record.is_paired and record.end_ms then close_span(key, history, record) end
      if not record.is_paired and not record.is_unmatched then
        count(topic_of(record), 'unmatched', 1)
        record.is_unmatched = true
      end
      record.close_ms, record.first_arrival_ms, record.has_closed = nil, nil, true
      record.expire_ms = now_ms + options.retentionMs
      closed = closed + 1
    end
  end
  save_history(key, history)
end

-- Joins ranges that touch, and drops those that the age limit now covers.
local function tidied(ranges)
  table.sort(ranges, function(a, b) return a[1] < b[1] end)
  local tidy = {}
  for _, range in ipairs(ranges) do
    local last = tidy[#tidy]
    if last and range[1] <= last[2] then
      last[2] = math.max(last[2], range[2])
    elseif forget_time_ms(range) > now_ms then
      tidy[#tidy + 1] = range
    end
  end
  return tidy
end

local function is_expired(record)
  return record.expire_ms and record.expire_ms <= now_ms
end

function on_due.expire(key)
  local history = load_history(key)
  local live_spans, kept = {}, {}
  for _, record in ipairs(history.records) do
    if record.end_ms and not is_expired(record) then live_spans[#live_spans + 1] = record end
  end
  for _, record in ipairs(history.records) do
    -- A span's next revision needs its right records, so they stay as long as it does.
    for _, left in ipairs(live_spans) do
      if not is_expired(record) then break end
      if covers(left, record) then record.expire_ms = left.expire_ms or math.max(left.close_ms, now_ms) + options.retentionMs + 1 end
    end
    if not is_expired(record) then
      kept[#kept + 1] = record
    elseif record.end_ms then
      table.insert(history.gone, { record.time_ms, record.end_ms })
    else
      table.insert(history.gone, { record.time_ms - options.intervalMs + 1, record.time_ms + 1 })
    end
  end
  history.records, history.gone = kept, tidied(history.gone)
  save_history(key, history)
end
