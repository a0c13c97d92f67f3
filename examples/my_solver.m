function my_solver(instance_file, allocation_file)
% A solver of your own, in MATLAB or Octave. Each AP spends a fifth of its power, shared by the
% quality of its channel estimates.
  in = load(instance_file);
  tic;
  if isfield(in, 'phi')
    overlap = abs(in.phi' * in.phi) .^ 2;
  else
    overlap = double(in.pilot == in.pilot');
  end
  energy = in.tau_p * in.pilot_power_w / in.noise_w;
  quality = energy * in.beta ./ (energy * in.beta * overlap + 1);   % gamma ./ beta
  weight = quality ./ max(sum(quality, 1), realmin);
  power_w = 0.2 * in.ap_power_w * weight ./ max(sum(weight, 2), realmin);
  seconds = toc;   % optional: without it, the program's start-up is timed too
  save('-v7', allocation_file, 'power_w', 'seconds');   % or theta, or eta
end
