-- The fold of an inner join: it keeps every record of the topics options.left and options.right.
-- Its value is { context, left payloads, right payloads }: the first of each when both have come, and all at the close.

local LEFT, RIGHT, CONTEXT, BYTES, UNMATCHED = 1, 2, 3, 4, 5
local fold = {}

function fold.new()
  return { {}, {}, '', 0, 0 }
end

function fold.add(state, record, window)
  if #state[LEFT] + #state[RIGHT] >= options.maxRecords then return 'too_many_records' end
  if state[BYTES] + #record.payload > options.maxBytes then return 'too_many_bytes' end
  local own, other, other_topic = state[LEFT], state[RIGHT], options.right
  if record.topic == options.right then own, other, other_topic = other, own, options.left end

  own[#own + 1] = record.payload
  state[CONTEXT] = record.context
  state[BYTES] = state[BYTES] + #record.payload
  if #own == 1 and #other > 0 then
    emit_early(record.key, window, { record.context, { state[LEFT][1] }, { state[RIGHT][1] } })
    -- The other side came after all.
    count(other_topic, 'unmatched', -state[UNMATCHED])
    state[UNMATCHED] = 0
  end
end

function fold.close(state)
  local left, right = state[LEFT], state[RIGHT]
  if #left > 0 and #right > 0 then return { state[CONTEXT], left, right } end
  count(#left > 0 and options.left or options.right, 'unmatched', #left + #right - state[UNMATCHED])
  state[UNMATCHED] = #left + #right
end
