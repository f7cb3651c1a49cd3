import { testLongLives } from '../support/life/long';

testLongLives('rpm');
