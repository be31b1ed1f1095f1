-- Edits a project in Neovim, with the set-up that docs/editors.md gives. It prints `passed` at the end.
local function await(what, is_done)
  assert(vim.wait(60000, is_done, 10), 'waited in vain for ' .. what)
end

local function codes()
  return table.concat(vim.tbl_map(function(it) return it.code or it.message end, vim.diagnostic.get(0)), ' ')
end

local function await_codes(wanted)
  await('the diagnostics "' .. wanted .. '"', function() return codes() == wanted end)
end

local function ask(method, line, params)
  vim.api.nvim_win_set_cursor(0, { line, 4 })
  local at = { line = line - 1, character = 4 }
  params = vim.tbl_extend('force', params or {}, {
    textDocument = vim.lsp.util.make_text_document_params(0), position = at, range = { start = at, ['end'] = at },
  })
  return select(2, next(assert(vim.lsp.buf_request_sync(0, method, params, 60000)))).result
end

local function hover(line)
  return ask('textDocument/hover', line).contents.value
end

local function fix(line, title)
  local action = ask('textDocument/codeAction', line, { context = { diagnostics = {} } })[1]
  assert(vim.startswith(action.title, title), action.title)
  vim.lsp.util.apply_workspace_edit(action.edit, 'utf-16')
end

local function set(line, text)
  vim.api.nvim_buf_set_lines(0, line - 1, line, true, { text })
end

local function edit()
  vim.o.hidden = true
  dofile('setup.lua')
  vim.cmd('edit a.php')
  await_codes('missing-space')
  assert(hover(5):find('**invalid**', 1, true), hover(5))
  fix(4, 'Add the missing space')
  assert(vim.fn.getline(4):find('" WHERE id="', 1, true), vim.fn.getline(4))
  await_codes('')
  assert(hover(3):find('**valid**', 1, true) and hover(3):find('address WHERE id=', 1, true), hover(3))

  -- Half-typed code is a warning, and no more.
  set(5, '    $db->query($query . (')
  await('a syntax error', function() return codes():find('syntax error') ~= nil end)
  set(5, '    $db->query("SELECT a, b FORM address");')
  await_codes('misspelt-keyword')
  fix(5, 'Change `FORM` to `FROM`')
  await_codes('')

  set(5, '    $db->query("SELECT a FROM " . PREFIX . "address");')
  assert(hover(5):find('proved if `PREFIX`', 1, true), hover(5))
  fix(5, 'Assume in absparse.toml')
  vim.cmd('buffer absparse.toml | write | buffer a.php')
  assert(hover(5):find('**valid**', 1, true), hover(5))

  vim.cmd('edit sum.grammar')
  await('a conflict', function() return codes():find('conflict') ~= nil end)
  set(2, 'pub Sum = { Sum "+" Trem, "1" };')
  await('a mistake', function() return codes():find('Trem') ~= nil end)
  set(2, 'pub Sum = { Sum "+" "1", "1" };')
  await_codes('')
end

local is_well, why = xpcall(edit, debug.traceback)
io.stdout:write(is_well and 'passed' or why .. '\ndiagnostics: ' .. codes())
vim.cmd('qall!')
