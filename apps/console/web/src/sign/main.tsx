import '../shared/base.css';
import { render } from 'preact';
import { Sign } from './sign.js';

render(<Sign />, document.getElementById('app')!);
