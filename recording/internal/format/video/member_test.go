package video

import "testing"

func TestWhichNamesContinueEachOther(t *testing.T) {
	for _, names := range [][2]string{
		{"9.avi", "10.avi"}, {"msCam9.avi", "msCam10.avi"}, {"GX010042.MP4", "GX020042.MP4"}, {"GOPR0042.MP4", "GP010042.MP4"}, {"top-0000.avi", "top-0001.avi"},
	} {
		if a, b := member(names[0]), member(names[1]); a.Run == "" || a.Run != b.Run || a.Number >= b.Number {
			t.Errorf("%v: %v, %v", names, a, b)
		}
	}
	for _, names := range [][2]string{
		{"cam1.avi", "cam2.avi"}, {"msCam1.avi", "behavCam2.avi"}, {"GX010042.MP4", "GX010043.MP4"}, {"1.avi", "2.mp4"},
		{"mouse_001.mp4", "mouse_002.mp4"}, {"IMG_0001.MOV", "IMG_0002.MOV"}, {"20260115.mp4", "20260116.mp4"},
	} {
		if a, b := member(names[0]), member(names[1]); a.Run != "" && a.Run == b.Run {
			t.Errorf("%v: %v, %v", names, a, b)
		}
	}
}
