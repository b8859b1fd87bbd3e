import { testComm } from './support/comm';

testComm();
