function status = run_python(python, command, folder)
% The shell sees a fixed line. Paths reach it as variables, whose values it does not read as code.

variables = {
    'CELLFREE_CALL_PYTHON', python
    'CELLFREE_CALL_SCRIPT', fullfile(fileparts(mfilename('fullpath')), 'launch.py')
    'CELLFREE_CALL_COMMAND', command
    'CELLFREE_CALL_FOLDER', folder};
for name = {'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'DYLD_FRAMEWORK_PATH'}
    if ~isempty(getenv(name{1}))
        variables(end + 1, :) = {name{1}, without_matlab(getenv(name{1}))}; %#ok<AGROW>
    end
end
before = cellfun(@getenv, variables(:, 1), 'UniformOutput', false);
restore = onCleanup(@() set_all(variables(:, 1), before));
set_all(variables(:, 1), variables(:, 2));

if ispc()  % cmd.exe would strip a quote that opens the line
    status = system('@"%CELLFREE_CALL_PYTHON%" "%CELLFREE_CALL_SCRIPT%"');
else
    status = system('exec "$CELLFREE_CALL_PYTHON" "$CELLFREE_CALL_SCRIPT"');
end
end

function list = without_matlab(list)
% MATLAB puts its own libstdc++, HDF5 and others first, and Python's packages may fail with those.
folders = strsplit(list, pathsep());
for own = {'bin', 'sys', 'extern', 'runtime', 'cefclient'}
    start = [fullfile(matlabroot(), own{1}) filesep()];
    folders = folders(~strncmp(folders, start, numel(start)));
end
list = strjoin(folders, pathsep());
end

function set_all(names, values)
for i = 1:numel(names)
    setenv(names{i}, values{i});
end
end
